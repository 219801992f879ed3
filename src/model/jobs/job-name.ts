/** The name of the job that a user means, who may add `.xml` or type an accent in two parts. */
export function normalJobName(given: string): string {
  return String(given)
    .replace(/\.xml$/i, '')
    .normalize();
}
