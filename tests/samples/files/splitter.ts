[Version] 2.0
# GHz S DB R 50
[Number of Ports] 3
[Number of Frequencies] 2
[Reference] 50
50 75
[Matrix Format] Lower
[Network Data]
1 -11 0
-21 0 -22 0
-31 0 -32 0 -33 0
2 -1 0
-2 0 -3 0
-4 0 -5 0 -6 0
[End]
