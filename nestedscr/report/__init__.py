"""What people read: terminal tables, charts and the HTML report."""
