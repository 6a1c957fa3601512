"""Three invented organisations in a flood on the Severn."""
