"""What `match` and `trim` are made of: options, loads, designs and their files."""
