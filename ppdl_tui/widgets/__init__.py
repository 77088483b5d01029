"""The parts of the screens. They draw run state and never change it."""
