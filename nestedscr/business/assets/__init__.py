"""What a business holds."""
