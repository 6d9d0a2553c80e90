# The committed streets, a far larger crowd, and no lane reversal.
evacuees: 1000000
demands: [300000, 600000, 200000]
reversal: false
samples: 10
