title: "Routing paper: its statements"
statements:
  - name: Theorem, section 2.1
    says: Deterministic and random routing succeed equally often, in either information model and fault model
    finding: holds
    command: run "routing router=deterministic,random info=none,local faults=A,B n=3..6 p=0.2,0.5 method=sample trials=1e5"
    claim: success[router=deterministic] = success[router=random]
    for: info, faults, n, p

  - name: Equation 1
    says: With no local information, success in Model A is (1 − p)^(n−1)
    finding: holds
    command: run "deterministic info=none n=3,6,12 p=0.1,0.3 method=exact,sample trials=1e5"
    claim: &simulated success[method=sample] = success[method=exact]
    for: n, p

  - name: Equation 2
    says: The same in Model B
    finding: holds
    command: run "deterministic info=none n=4,6 f=1,4,8 method=exact,sample trials=1e5"
    claim: *simulated
    for: n, f

  - name: Equations 3 to 6
    says: With local information, success in Model A is the product of 1 − p^k for k = 2 to n
    finding: holds
    command: run "deterministic n=3,6,12 p=0.3,0.7 method=exact,sample trials=1e5"
    claim: *simulated
    for: n, p

  - name: Equation 7
    says: The same in Model B, as a sum over inversions
    finding: holds
    command: run "deterministic n=4,5 f=3,7,11 method=exact,sample trials=1e5"
    claim: *simulated
    for: n, f

  - name: Limit, Model 1
    says: With no local information, success tends to 0 for any p above 0
    finding: holds
    command: run "random info=none n=1024 p=0.05,0.5"
    claim: success <= 1e-20

  - name: Limit, Model 2
    says: With local information it converges
    finding: holds
    command: run "random n=512,1024 p=0.1..0.9"
    claim: success[n=512] = success[n=1024]
    for: p

  - name: Theorem, section 2.2.1
    says: With no local information, Model B over Model A tends to 1, on the order of exp(n²/2^n)
    finding: holds
    why: At n = 40 the ratio is within n²/2^n of 1, for p up to 1/2
    command: run "random info=none faults=A,B n=40 p=0.1..0.5"
    claim: &models success[faults=B] = success[faults=A]
    for: p
    within: 1.455e-9

  - name: Theorem, section 2.2.2
    says: With local information, Model B over Model A tends to 1, and faster than without
    finding: holds
    why: At n = 40 the ratio is within n/2^n of 1, for p up to 1/2
    command: run "random faults=A,B n=40 p=0.1..0.5"
    claim: *models
    for: p
    within: 3.638e-11

  - name: Its rate
    says: That ratio converges on the order of exp(n^5/2^2n)
    finding: false
    why: At p = 1/2 it is 1 + 1.03/2^n from n = 20 on. At n = 40 that is over 1,000 times as far from 1
    command: run "random faults=A,B n=40 p=0.5"
    claim: *models
    instead: success[faults=B] > success[faults=A]
    within: 8.47e-14 # 1,000 times n^5/2^2n

  - name: Conjecture
    says: For any p below 1, sidetracking's success tends to 1
    finding: open
    why: The evidence is for it
    command: run "sidetracking n=20,64,192 p=0.8 trials=3000"
    claim: ["success[n=20] < success[n=64]", "success[n=192] > 0.99"]

  - name: Blocked at the source
    says: That happens with probability p^n
    finding: holds
    command: run "sidetracking n=4 p=0.5 trials=1e6"
    claim: stuck = 0.0625
    within: 1.6% # 4 standard errors

  - name: APL/n ≤ 5/4
    says: For p = 1/2 and mpl* = 3, sidetracking's mean path is at most 5/4 of n
    finding: holds
    why: Narrowly, at every n from 2 to 24. The greatest ratio is 1.249, at n = 8 and 9
    command:
      - run "sidetracking n=8,9 p=0.5 mpl=3 trials=1e7"
      - run "sidetracking n=2..7,10..24 p=0.5 mpl=3 trials=3e5"
    claim: excess <= 0.25

  - name: Tunneling, p ≤ 0.75
    says: Tunneling rarely occurs
    finding: holds
    why: Up to about 2% of the messages of Table 2 end in a tunnel of two nodes
    command: run "sidetracking n=20 p=0.5..0.75:0.05 tunnels=true trials=2e4"
    claim: tunneled < 0.03

  - name: Tunneling, p ≥ 0.8
    says: The same, in the last four rows of Table 2
    finding: false
    why: From 8% to half of the messages do
    command: run "sidetracking n=20 p=0.8..0.95:0.05 tunnels=true"
    claim: tunneled <= 0.05
    instead: ["tunneled[p=0.8] < 0.1", "tunneled[p=0.9] > 0.45"]

  - name: Sidetracking gains
    says: It is a substantial improvement over random routing, and backtracking mainly shortens its paths
    finding: holds
    command: run "routing router=random,sidetracking,backtracking n=20 p=0.6,0.7"
    claim:
      - success[router=random] < 0.4
      - success[router=sidetracking] > 0.93
      - apl[router=backtracking] < apl[router=sidetracking]
    for: p

  - name: Backtracking never tunnels
    says: Marking blocked nodes eliminates all tunneling
    finding: holds
    command: run "backtracking n=10 p=0.7,0.8 mpl=1000"
    claim: hop_limit = 0

  - name: Backtracking is complete
    says: Given enough time, it finds a path if there is one
    finding: false
    why: Marked nodes can wall a message in. `depth_first`, which may retreat along its own trail, is complete
    command: run "routing router=backtracking,depth_first,shortest n=10 p=0.7 mpl=1000"
    claim: success[router=backtracking] = success[router=shortest]
    instead: success[router=depth_first] = success[router=shortest]

  - name: Footnote 1
    says: Under node faults too the cube has the threshold 1/2, with another value there than 1/e
    finding: holds
    why: Half of the nodes that would be cut off are dead, so that value is e^−1/2
    command: run "ef graph=hypercube(12) node_p=0.3,0.5,0.65 method=sample trials=4000"
    claim: ["success[node_p=0.3] > 0.99", "success[node_p=0.5] = 0.6065", "success[node_p=0.65] < 0.01"]
