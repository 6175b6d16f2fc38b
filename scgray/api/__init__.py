"""A file per public function, each a short story: load, plan, run, store."""
