# Our copy has lost most equations' numbers. Each number in a claim is worked out by hand from the equation.
title: "Global fault model paper: its statements"
statements:
  - name: Equations 2 and 3
    says: Given which faults occur, every order of them is equally likely
    finding: holds
    why: Two nodes part only if their link fails before either of them, which has the probability (1 − e^−4) / 2 here
    command: run "injection graph=mesh(2) hours=1000 link_permanent=2e-3 node_permanent=1e-3 method=sample trials=1e5"
    claim: failure = 0.490842

  - name: Competing rates
    says: A fault is of each class in proportion to its rate, so the classes are multinomial
    finding: holds
    command: run "injection graph=mesh(2) hours=5000 link_permanent=1e-3 link_transient=3e-3 method=sample trials=1e5" --table causes
    claim: failure[cause=link_transient] = 0.75

  - name: Poisson number
    says: The number of faults is Poisson, with the sum of all rates
    finding: holds
    why: With a mean of 3, there is none with probability e^−3
    command: run "injection graph=mesh(2) hours=3000 link_transient=1e-3 method=sample trials=1e5"
    claim: [outages = 3, success = 0.0497871]

  - name: Ordered uniform times
    says: Given their number, the faults' times are ordered uniform ones
    finding: holds
    why: The first then comes within half the mission with probability 1 − e^−1.5
    command: run "injection graph=mesh(2) hours=3000 link_transient=1e-3 method=sample trials=1e5" --table curve
    claim: failure[time=1500] = 0.776870

  - name: Equation 9
    says: Those three distributions, drawn independently, give the global model
    finding: holds
    why: Missions drawn so agree with the exact answer for links that each fail on their own, with p = 1 − e^−0.3
    command:
      - run "injection graph=torus(4,4) hours=3e4 link_permanent=1e-5 method=sample trials=1e5"
      - run "ef graph=torus(4,4) p=0.259182"
    claim: failure[experiment=injection] = failure[experiment=ef]

  - name: Step 3
    says: Each fault's place is drawn without replacement
    finding: false
    why: Its own derivation needs replacement. Without, a triangle whose links fail with p = 1 − e^−0.5 would survive with 0.558, not 0.657
    command:
      - run "ef graph=ring(3) p=0.393469"
      - run "injection graph=ring(3) hours=500 link_permanent=1e-3"
    claim: success = 0.557825
    instead: success = 0.657378
    within: 1e-5

  - name: Planar arrays
    says: The 8×8 and 4×4×4 arrays have 128 and 192 links
    finding: holds
    why: As tori
    command: info "torus(8,8)" "torus(4,4,4)"
    claim: ["links[graph=torus(8,8)] = 128", "links[graph=torus(4,4,4)] = 192"]

  - name: Level one
    says: A node and its four neighbours take down 14 links
    finding: false
    why: They take 16, which leaves 112
    command: run "ef graph=torus(8,8) drain=1,8,9,10,17 f=1"
    claim: fault_sets = 114
    instead: fault_sets = 112

  - name: Level two
    says: A block of nine nodes takes down 24 links
    finding: holds
    command: run "ef graph=torus(8,8) drain=0..2,8..10,16..18 f=1"
    claim: fault_sets = 104
