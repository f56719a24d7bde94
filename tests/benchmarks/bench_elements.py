"""Strength reduction of Griffiths and Lane's first example, beside xslope."""

import numpy as np
from peers import silently, xslope_model
from timing import first_call, fresh, note, row, timed
from xslope import fem

import geobeta as gb
from geobeta_fem import mesh_refinement, meshing, outline
from geobeta_fem.elements import Elements
from geobeta_fem.section import Section, frame_of

GROUND, SOIL = [[0, 10], [12, 10], [32, 0]], {"c": 10, "phi": 20, "gamma": 20, "E": 1e5, "nu": 0.3}
MODEL = {"kind": "slope_fe", "ground": GROUND, "base": 0, "layers": [SOIL], "working_load": False}


def peer_mesh():
    """About 230 six-node triangles. xslope's own mesher needs gmsh and a graphics library, and is not timed anyway."""
    inputs = {name: field.default for name, field in gb.lookup("model", "slope_fe").inputs.items()}
    inputs |= {"ground": tuple(map(tuple, GROUND)), "base": 0, "layers": (None,)}
    section = Section(inputs, frame_of(inputs))
    elements = Elements(meshing.generate(section, outline.of(section), 230))
    nodes = np.where(elements.mesh.areas[:, None] > 0, elements.of_element, elements.of_element[:, [0, 2, 1, 5, 4, 3]])
    count = len(nodes)
    kinds = {"element_types": np.full(count, 6), "element_materials": np.ones(count, int)}
    return {"nodes": elements.nodes, "elements": np.pad(nodes, ((0, 0), (0, 3))), **kinds}


def remeshed(problem, c):
    """Meshing and its refinement too."""
    mesh_refinement.adapted.cache_clear()
    return problem.replace({"model.layers[0].c": c})


first, problem = first_call(lambda: gb.Problem(model=MODEL).outputs["fs"]), gb.Problem(model=MODEL)
warm = np.median([timed(lambda i=i: remeshed(problem, 10 + i / 1000))[0] for i in (1, 2, 3)])
again = np.median([timed(lambda i=i: problem.replace({"model.layers[0].c": 10 + i / 100}))[0] for i in (1, 2, 3)])
mesh = peer_mesh()
data = silently(fem.build_fem_data, xslope_model(GROUND, 0, SOIL, (29, 24, 0.1)), mesh)
theirs, found = timed(lambda: silently(fem.solve_ssrm, data))
row("Strength reduction, meshing included", first, warm, "xslope", theirs)
row("Strength reduction of one more sample", None, again, "xslope", theirs)
fs, count = problem.outputs["fs"], problem.data["mechanism"]["elements"]
peer = f"xslope {found['FS']:.3f} on {len(mesh['elements'])}"
note("Factor of safety by strength reduction", f"{fs:.3f} on {count:,.0f} elements; {peer}")
for elements in (1200, 12_000):
    sized = fresh(lambda elements=elements: gb.Problem(model=MODEL | {"elements": elements}).outputs["fs"])
    note(f"Strength reduction with {elements:,} elements", sized.memory, sized.seconds)
