title: "Edge-fault paper: its statements"
statements:
  - name: Theorem 2.1
    says: A smallest cut has as many links as there are disjoint paths across it
    finding: holds
    why: "Tried for whole graphs: `polynomial` counts the cuts, and `info` finds the paths"
    command:
      - polynomial "scanned_regular(3,12)" graph_seed=1..20 --table summary
      - info "scanned_regular(3,12)" graph_seed=1..20
    claim: fewest = edge_connectivity
    for: graph_seed

  - name: Lemma 2.5
    says: κ = λ = n in Q_n
    finding: holds
    command: info "hypercube(1..7)"
    claim: &maximal [node_connectivity = min_degree, edge_connectivity = min_degree]

  - name: Theorem 2.6
    says: Q_n is (2n − 4)-strongly Menger for n ≥ 4
    finding: false
    why: Three faults suffice in Q4
    command: menger "hypercube(4)" --f 4
    claim: strongly_menger = 1
    instead: faults = 3

  - name: Theorem 2.6, mended
    says: The same for Q4, if every node keeps two links
    finding: holds
    command: menger "hypercube(4)" --f 4 --min-degree 2
    claim: strongly_menger = 1

  - name: Lemma 2.8
    says: κ = λ = n in M_n
    finding: holds
    command: info "mobius(1..6,0..1)"
    claim: *maximal

  - name: Theorem 2.9
    says: M_n is (n − 2)-strongly Menger for n ≥ 3
    finding: holds
    why: It is tight, too
    command:
      - run "mef graph=mobius(3,0..1) f=0..2"
      - run "mef graph=mobius(4,0..1) f=0..3"
      - run "mef graph=mobius(5,0..1) f=0..4 max_sets=2e6"
    claim:
      - failure[nodes=8,f=1] = 0
      - failure[nodes=8,f=2] > 0
      - failure[nodes=16,f=1] = 0
      - failure[nodes=16,f=2] = 0
      - failure[nodes=16,f=3] > 0
      - failure[nodes=32,f=1] = 0
      - failure[nodes=32,f=2] = 0
      - failure[nodes=32,f=3] = 0
      - failure[nodes=32,f=4] > 0

  - name: Lemma 2.11
    says: κ = λ = 2n in the k-ary n-cube for k ≥ 3
    finding: holds
    command: info "kary(3..5,1..3)"
    claim: *maximal

  - name: Connected circulants
    says: A circulant is connected just if its size and its steps have no common factor
    finding: holds
    command: info "circulant(12,2,3..4)"
    claim: ["components[graph=circulant(12,2,3)] = 1", "components[graph=circulant(12,2,4)] > 1"]

  - name: Lemma 2.13, κ
    says: κ = δ in a connected circulant
    finding: false
    why: C15(1,4,5,6) has degree 8, and cuts of 6 nodes
    command: info "circulant(15,1,4,5,6)"
    claim: node_connectivity = min_degree
    instead: [node_connectivity = 6, min_degree = 8]

  - name: Lemma 2.13, λ
    says: λ = δ in a connected circulant
    finding: holds
    command: info "circulant(15,1,2..4,5,6..7)" "circulant(16,1,2..8)"
    claim: edge_connectivity = min_degree

  - name: Theorem 3.1
    says: EF tolerance is at most (1 − p^d)^i, with equality only for K2
    finding: holds
    command: run "ef graph=complete(2),complete(5),ring(5),petersen(5,2),hypercube(4),mobius(4,1) p=0.1..0.9"
    claim:
      - success <= bound
      - success[nodes=2] = bound[nodes=2]
      - success[nodes=5] < bound[nodes=5]
      - success[nodes=10] < bound[nodes=10]
      - success[nodes=16] < bound[nodes=16]
    for: graph, p

  - name: Its example
    says: In Q4 at p = 0.1 that bound is 0.9992, where the failure is 0.00162
    finding: holds
    command: run "ef graph=hypercube(4) p=0.1"
    claim: [bound > 0.99915, bound < 0.99925, failure > 0.00161, failure < 0.00163]

  - name: Corollary 3.2
    says: If i grows as α^d and p > 1/α, EF tolerance tends to 0; so it does in Q_n for p > 1/2
    finding: holds
    why: By Theorem 3.1, since (1 − p^d)^i ≤ exp(−i p^d)
    command: run "ef graph=hypercube(6),hypercube(10),hypercube(14) p=0.6 trials=500"
    claim:
      - success <= bound
      - bound[nodes=1024] < bound[nodes=64]
      - bound[nodes=16384] < 0.002

  - name: The sum over f
    says: EF and MEF tolerance are the binomial mixtures of the shares p_f
    finding: holds
    command: run "static criterion=ef,mef graph=hypercube(4) p=0.1,0.3 method=stratified,sample trials=1e5"
    claim: success[method=stratified] = success[method=sample]
    for: experiment, p

  - name: Best circulant, EF
    says: C16(1,4) has the highest EF tolerance of the C16(1,i)
    finding: false
    why: C16(1,6) has, at each of the nine p
    command: run "ef graph=circulant(16,1,2..7) p=0.1..0.9"
    claim: success[graph=circulant(16,1,4)] >= success
    instead: success[graph=circulant(16,1,6)] > success
    for: p

  - name: Best circulant, MEF
    says: C16(1,6) has the highest MEF tolerance of them
    finding: holds
    why: At each p up to 0.5, past which little is left of any
    command: run "mef graph=circulant(16,1,2..7) p=0.1..0.5 trials=2e5"
    claim: success[graph=circulant(16,1,6)] > success
    for: p

  - name: 1-M4 leads, EF
    says: 1-M4 has the highest EF tolerance of the named graphs, at the nine p
    finding: holds
    why: By less than the paper's sampling error. It says so of its 50 random graphs too, which are lost
    command: run "ef graph=hypercube(4),mobius(4,0..1),circulant(16,1,2..7) p=0.1..0.9"
    claim: success[graph=mobius(4,1)] > success
    for: p

  - name: 1-M4 leads, MEF
    says: The same for MEF
    finding: holds
    why: The exact counts of an independent program say so. This sample shows only that no graph is clearly ahead
    command: run "mef graph=hypercube(4),mobius(4,0..1),circulant(16,1,2..7) p=0.1..0.9 trials=2e4"
    claim: success[graph=mobius(4,1)] >= success
    for: p

  - name: Cubes beat random graphs
    says: The hypercube-like graphs have a higher EF and MEF tolerance than random ones
    finding: holds
    why: Also than the mean of uniform ones, though by far less than printed
    command: run "static criterion=ef,mef graph=hypercube(4),mobius(4,0..1),random_regular(4,16) graph_seed=1..50 p=0.3 trials=4000 mean_over=graph_seed" --table mean
    claim: success > success[graph=random_regular(4,16)]
    for: experiment

  - name: Circulants beat random graphs
    says: So have the circulants
    finding: false
    why: Not all, against uniform ones. C16(1,2) is below their mean
    command: run "ef graph=circulant(16,1,2..7),random_regular(4,16) graph_seed=1..50 p=0.3 mean_over=graph_seed" --table mean
    claim: success >= success[graph=random_regular(4,16)]
    instead: success[graph=circulant(16,1,2)] < success[graph=random_regular(4,16)]

  - name: Structure matters to MEF
    says: It changes EF tolerance little, and MEF tolerance much
    finding: holds
    why: At p = 0.1, C16(1,2) and 1-M4 differ by under 0.001 in EF, and by over 0.2 in MEF
    command: run "static criterion=ef,mef graph=circulant(16,1,2),mobius(4,1) p=0.1"
    claim:
      - success[experiment=ef] > 0.998
      - success[experiment=ef] < 0.999
      - success[experiment=mef,graph=circulant(16,1,2)] < 0.72
      - success[experiment=mef,graph=mobius(4,1)] > 0.92

  - name: 1-M4 is not symmetric
    says: It is not vertex transitive
    finding: holds
    why: What is left without node 0 differs from what is left without node 4
    command:
      - run "ef graph=mobius(4,1) p=0.3 drain=0"
      - run "ef graph=mobius(4,1) p=0.3 drain=4"
    claim: success[drain=0] < success[drain=4]

  - name: Question 1, Q_n
    says: EF tolerance has a threshold at p = 1/2
    finding: holds
    why: It is known, and the limit at 1/2 is 1/e
    command: run "ef graph=hypercube(12) p=0.3,0.5,0.6 method=sample"
    claim: &threshold ["success[p=0.3] > 0.99", "success[p=0.5] = 0.3679", "success[p=0.6] < 0.01"]

  - name: Question 1, random graphs
    says: Almost all n-regular graphs on 2^n nodes have such a threshold
    finding: open
    why: The evidence is for it, at the same place
    command: run "ef graph=random_regular(12,4096) p=0.3,0.5,0.6 method=sample"
    claim: *threshold

  - name: Question 2
    says: The limit of MEF over EF tolerance in Q_n depends on p
    finding: open
    why: At n = 8 the ratio is near 1 at p = 0.1, and near 0 at p = 1/2
    command: run "static criterion=ef,mef graph=hypercube(8) p=0.1,0.5 method=sample trials=2000"
    claim:
      - success[experiment=mef,p=0.1] > 0.98
      - success[experiment=mef,p=0.5] < 0.03
      - success[experiment=ef,p=0.5] > 0.3

  - name: Question 3, EF
    says: A Möbius cube is the best of the hypercube-like graphs, k-ary cubes and circulants of its size
    finding: false
    why: A hypercube-like graph beats both Möbius cubes at n = 4
    command: run "ef graph=mobius(4,0..1),random_hypercube_like(4) graph_seed=38 p=0.1..0.9"
    claim: success[graph=mobius(4,1)] >= success[graph=random_hypercube_like(4)]
    instead: success[graph=random_hypercube_like(4)] > success
    for: p

  - name: Question 3, MEF
    says: The same for MEF
    finding: false
    why: C16(1,6) ties with 1-M4 up to four faults, and survives 176,640 sets of five against 176,624. With `max_sets=1e9`, `polynomial` finds in minutes that it leads below p = 0.074 and above 0.96
    command: run "mef graph=mobius(4,0..1),circulant(16,1,6) f=0..5"
    claim: count[graph=mobius(4,1)] >= count[graph=circulant(16,1,6)]
    instead:
      - count[graph=circulant(16,1,6)] >= count
      - count[graph=circulant(16,1,6),f=5] = 176640
      - count[graph=mobius(4,1),f=5] = 176624
    for: f
