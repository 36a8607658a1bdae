"""Statistics: arrays and options in, a frozen result out. No I/O."""
