"""The freedesktop.org desktop: file types, thumbnails, and the programs that show pictures and clips."""
