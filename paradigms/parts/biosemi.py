"""The 32-electrode cap of Buttfield, Ferrez and Millán (2006), which both of their protocols use."""

BIOSEMI_32 = "Fp1 Fp2 AF3 AF4 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 CP5 CP1 CP2 CP6 P7 P3 Pz P4 P8 PO3 PO4 O1 Oz O2"
