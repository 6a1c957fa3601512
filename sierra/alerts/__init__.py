"""Messages to people's phones, inboxes and chats, queued with the write that caused them."""
