"""A module for each subcommand of `tspp-report`."""
