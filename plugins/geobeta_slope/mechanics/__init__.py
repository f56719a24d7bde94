"""The method of slices: from a section and a slip surface to the factor of safety F.

A ``section`` and one of the ``surfaces`` are cut into ``slices``, on which ``loads``, ``water`` and ``nails`` act.
``statics`` adds their weight and strength, and one of the ``procedures`` finds F.

Units are kN, m and kPa, for a metre of slope. X and Y are a surface's own frame: Y points up, and the mass slides
towards -X. A slice has the width b and the weight W. Its base has the length l and the inclination α, which is positive
where it rises towards the top of the slide.

Sources:
    USACE (2003), Slope Stability, EM 1110-2-1902.
    Johari, Mousavi and Hooshmand Nejad (2015), Scientia Iranica 22, 728-741.
    xslope's documentation, github.com/njones61/xslope, docs/lem: oms.md at commit 0d0041b, janbu.md at 05ccf7d and
    spencer.md at 2bf2cda.
"""
