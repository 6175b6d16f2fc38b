"""What a link table says of each link: its directions, users, capacity and time."""
