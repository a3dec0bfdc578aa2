"""Value performance-linked share awards and book their expense."""
