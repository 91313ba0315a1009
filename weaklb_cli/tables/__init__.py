"""Files of any format to Arrow, and back."""
