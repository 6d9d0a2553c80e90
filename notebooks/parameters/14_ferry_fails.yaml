# The departure curve and the breakdown on the island itself, where it is the ferry that fails.
town: bowen
spreads: [120]
breakdown: 40
partial: true  # some people are already waiting where only the ferry can land
