// CommonJS, so that an application's bundler finds the package. Within `try`, it also accepts that it is absent.
exports.loadAwsSdk = (refuse) => {
  try {
    return require('@aws-sdk/client-s3');
  } catch (error) {
    throw refuse(error);
  }
};
