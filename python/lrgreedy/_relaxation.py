relaxed_start = None
