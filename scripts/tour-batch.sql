SELECT jsonb_array_elements(graph.apply_mutations('tasks', '[
  {"op": "add_vertex", "element_id": "design", "labels": ["task"], "props": {"title": "Design it"}},
  {"op": "add_vertex", "element_id": "build", "labels": ["task"], "props": {"title": "Build it"}},
  {"op": "add_vertex", "element_id": "ship", "labels": ["task"], "props": {"title": "Ship it"}},
  {"op": "add_edge", "label": "depends_on", "from_id": "build", "to_id": "design"},
  {"op": "add_edge", "label": "depends_on", "from_id": "ship", "to_id": "build"}
]') -> 'changes') AS changes;
