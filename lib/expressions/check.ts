import { typeName } from '../values/types.ts';
import { checkCall } from './check/calls.ts';
import { checkCase } from './check/case.ts';
import { checkCast, convert } from './check/conversions.ts';
import { checkInterval, checkLiteral } from './check/literals.ts';
import { checkField, checkName } from './check/names.ts';
import type { Scope } from './check/scope.ts';
import { literal } from './constants.ts';
import type { ExpressionNode } from './syntax.ts';
import type { Expression } from './tree.ts';
import { BOOLEAN, STRING } from './typing.ts';

export { assignTo } from './check/conversions.ts';
export type { Scope };

/**
 * Resolves names, checks types and computes what is constant. Gives undefined once it has reported an
 * error, and says nothing more of the expressions around a faulty one.
 */
export function checkExpression(node: ExpressionNode, scope: Scope): Expression | undefined {
  const check = (part: ExpressionNode): Expression | undefined => checkExpression(part, scope);
  switch (node.kind) {
    case 'literal':
      return checkLiteral(node, scope);
    case 'interval':
      return checkInterval(node, scope);
    case 'keyword':
      return literal(node.word, STRING);
    case 'name':
      return checkName(node, scope);
    case 'field':
      return checkField(check(node.of), node.field, scope);
    case 'cast':
      return checkCast(check(node.value), node, scope);
    case 'call':
      return checkCall(node, scope, check);
    case 'case':
      return checkCase(node, scope, node.operand ? check : (when) => checkCondition(when, scope), check);
    case 'invalid':
      return undefined;
  }
}

export function checkCondition(node: ExpressionNode, scope: Scope): Expression | undefined {
  const condition = checkExpression(node, scope);
  if (condition?.type.kind === 'NULL') return convert(condition, BOOLEAN, node.span, scope);
  if (!condition || condition.type.kind === 'BOOLEAN') return condition;
  scope.report(node.span, {
    code: 'type-mismatch',
    message: `A condition must be BOOLEAN, and this is ${typeName(condition.type)}.`,
    fix: 'Compare it with a value, or test it with IS NOT NULL.',
  });
  return undefined;
}
