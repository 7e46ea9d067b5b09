"""What a basis pack is, its file, and finding one."""
