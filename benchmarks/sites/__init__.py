"""Studies of sites: against pystrata as an independent simulator, and on measured boreholes."""
