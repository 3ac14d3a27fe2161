"""Value of information: what it would be worth to reduce the uncertainty before choosing a policy.

- EVPI, the expected value of perfect information, is for learning every input exactly (`choice`).
- EVPPI, the expected value of partial perfect information, is for learning some inputs exactly (`evppi`).
- EVSI, the expected value of sample information, is for a study of a given size (`evsi`).

`requests` checks what the analysis asks for, `valuation` estimates it all, and `tables` lays it out. The estimates use
regression splines (`smoothing`) on the draws that exist, with `control_variates`, so the model is not run again.
"""

from equicea.decision.information.tables import information, studies
from equicea.decision.simulation import TableMaker

TABLES: dict[str, TableMaker] = {"information": information, "studies": studies}
