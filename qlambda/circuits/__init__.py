"""Programs as circuits: recording without simulation, counting, and OpenQASM export."""
