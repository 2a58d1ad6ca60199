"""am, dsb, usb, lsb, fm and pm, and the other signals without symbols."""
