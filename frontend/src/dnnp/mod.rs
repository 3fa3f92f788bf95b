//! DNNP: Kahn networks with process creation and choice.
