"""The entry points that file and handle claims, and that send reminders about them."""
