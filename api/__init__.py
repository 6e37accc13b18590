"""What `import rorac` offers."""
