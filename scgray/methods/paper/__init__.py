"""DolMD and SilMD."""
