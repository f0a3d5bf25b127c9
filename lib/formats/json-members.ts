export type JsonObject = Record<string, unknown>;

export function isObject(json: unknown): json is JsonObject {
  return typeof json === 'object' && json !== null && !Array.isArray(json);
}

/**
 * Gives an object's members in the order of `names`, and undefined for one that it lacks.
 * A key in another letter case serves where the exact one is missing.
 */
export function memberFinder(names: string[]): (object: JsonObject) => unknown[] {
  const exact = new Set(names);
  const byLowerCase = new Map(names.map((name, index) => [name.toLowerCase(), index]));
  const mayBeInherited = names.some((name) => name in Object.prototype);
  return (object) => {
    const members = new Array<unknown>(names.length);
    let isComplete = true;
    for (let index = 0; index < names.length; index++) {
      const name = names[index] as string;
      members[index] = mayBeInherited && !Object.hasOwn(object, name) ? undefined : object[name];
      if (members[index] === undefined) isComplete = false;
    }
    if (isComplete) return members;
    for (const key in object) {
      const index = exact.has(key) ? undefined : byLowerCase.get(key.trim().toLowerCase());
      if (index !== undefined && members[index] === undefined) members[index] = object[key];
    }
    return members;
  };
}

/** Gives what lies at the end of a path of keys and array indexes, or undefined. */
export function pathFinder(path: string[]): (json: unknown) => unknown {
  const steps = path.map((key) => ({
    find: memberFinder([key]),
    index: /^\d+$/.test(key) ? Number(key) : -1,
  }));
  return (json) => {
    let found = json;
    for (const { find, index } of steps) {
      if (found === null) return null;
      found = isObject(found) ? find(found)[0] : Array.isArray(found) ? found[index] : undefined;
    }
    return found;
  };
}
