"""Resources, their stock, and the messages that lend them between sites."""
