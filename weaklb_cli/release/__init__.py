"""What a run leaves behind: tables, reports and the folder that holds them."""
