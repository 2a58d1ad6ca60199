"""am, dsb, usb, lsb and fm, and the other signals without symbols."""
