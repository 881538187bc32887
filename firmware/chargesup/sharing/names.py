"""What `import machine` gives. Start-up fills it with the port's names, and replaces a few."""
