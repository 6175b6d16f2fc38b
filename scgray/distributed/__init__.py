"""Everything that imports Ray: start-up, actors, pools and Tune."""
