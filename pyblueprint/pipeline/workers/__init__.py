"""Where promoters are fitted: in processes of this machine, or on a cluster."""
