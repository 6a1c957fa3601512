"""From XML to individuals."""

from sierra.formats.edxl.individual import Individual
from sierra.formats.edxl.lowering import outline
from sierra.formats.edxl.mapping import IMPLIED, OUTERMOST
from sierra.formats.edxl.names import ENVELOPE, qualified
from sierra.formats.edxl.rules import Part, Shape, is_message
from sierra.formats.edxl.tree import Xml


def lift(root: Xml) -> Individual:
    """A message, an envelope, or a wrapper round either."""
    kind = root.name if is_message(root) else "Distribution" if root.name == ENVELOPE else "Wrapper"
    name, shape = OUTERMOST[kind]
    return _lift(root.copy(), qualified(name), shape)


def _lift(element: Xml, usual_tag: str, shape: Shape) -> Individual:
    """Takes the parts out of `element`, leaving an empty element in the place of each."""
    individual = Individual(shape.kind, line=element.line)
    for slot in shape.slots(element):
        rule, found = slot.rule, slot.element
        if isinstance(rule, Part):
            taken = Xml(found.tag, found.text, found.attributes, found.children, line=found.line)
            found.tag, found.text, found.attributes, found.children = slot.step.tag, "", {}, []
            individual.parts.setdefault(rule.property, []).append(_lift(taken, found.tag, rule.shape))
        elif rule.property != IMPLIED and (text := slot.text):
            individual.values.setdefault(rule.property, []).append(text)
            if rule.implies:
                individual.values[rule.implies[0]] = [rule.implies[1]]
    # RDF keeps neither the order of values nor their repeats.
    as_sets = {name: sorted(set(texts)) for name, texts in individual.values.items()}
    if outline(Individual(shape.kind, as_sets, individual.parts), usual_tag, shape)[0] != element:
        individual.as_written = element
    return individual
