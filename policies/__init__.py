"""Decision models: inputs in, a frozen result out. No files, no fitting."""
