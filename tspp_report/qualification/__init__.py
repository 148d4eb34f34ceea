"""Published and peer values, recomputed by the installed code for `tspp-report validate`."""
