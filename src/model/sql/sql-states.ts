/** The codes of Postgres's errors that the runtime reacts to, under the names that Postgres gives them. */
export const sqlStates = {
  insufficientPrivilege: '42501',
  queryCanceled: '57014',
  readOnlyTransaction: '25006',
} as const;
