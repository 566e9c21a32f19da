"""Small simulated tick files, which `datui demo` replays."""
