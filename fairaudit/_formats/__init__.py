"""Files and other systems' objects into the model, and instances back out."""
