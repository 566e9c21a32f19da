"""The method of simulated moments: fit any model that declares how, to any stream of ticks."""
