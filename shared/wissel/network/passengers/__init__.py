"""Who travels on which train, estimated from boardings, and what delays cost them."""
