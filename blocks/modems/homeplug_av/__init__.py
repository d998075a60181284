"""HomePlug AV and Green PHY."""
