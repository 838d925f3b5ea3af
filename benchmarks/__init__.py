"""Times whole quraa processes beside their peers. docs/performance.md gives the method."""
